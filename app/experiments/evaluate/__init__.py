"""The same campaign from many start dates: would targeting have beaten pro-rata?"""

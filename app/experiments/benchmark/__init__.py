"""The public benchmark: policies ranked on the standard windows of ten real epidemics."""

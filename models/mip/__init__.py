"""Branch and cut over binary columns, on one warm LP. Nothing here knows what a column stands for."""

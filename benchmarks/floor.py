"""The least that any settlement must do: parse the large file with Polars and sum it by meter."""

import sys

import polars as pl

if __name__ == "__main__":
    path, column = sys.argv[1:]
    print(pl.read_csv(path).group_by("meter").agg(pl.col(column).sum()).height, "meters")

"""Judging results: indicators, statistics, tables, plots and reports."""

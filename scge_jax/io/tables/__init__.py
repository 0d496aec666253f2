"""The one reader of CSV files and workbooks."""

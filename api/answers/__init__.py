"""Each optimizer's answer as sentences and tables, for the terminal, the report and a spreadsheet."""

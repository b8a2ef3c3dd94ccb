"""Numbers, tables, spreadsheets and pictures, written the same way in every output."""

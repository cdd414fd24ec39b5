"""What every reader shares: decoding, limits, numbers, tables, documents and error reports."""

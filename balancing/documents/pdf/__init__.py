"""PDFs: a folio is laid out as plain data, which one Typst template prints."""

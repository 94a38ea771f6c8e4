"""PDFs: a print model is laid out as plain data, which one Typst template prints."""

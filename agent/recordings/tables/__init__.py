"""CSV histories: from header and cells to series, and from series to messages."""

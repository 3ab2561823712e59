"""Drawing a document as text or a page, and writing notebooks."""

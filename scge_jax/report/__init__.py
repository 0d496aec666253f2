"""Charts and the HTML report. Their libraries are an extra, and are imported only for drawing."""

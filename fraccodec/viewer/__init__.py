"""`fraccodec view`: one page on loopback, which draws the views of one file."""

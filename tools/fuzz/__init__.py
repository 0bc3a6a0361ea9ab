"""Feeds the decoders malformed files with valid checksums, under AddressSanitizer and UBSan."""

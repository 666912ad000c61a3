"""What many events teach: the local refit, station terms and the arrays' errors."""

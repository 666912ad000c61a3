"""The types that passes take and give, with geodesy, phases and the exceptions."""

"""Great Expectations suites, kept as JSON, and the code that runs them."""

"""One weekly schedule that is kept, with extra shifts where a week needs them."""

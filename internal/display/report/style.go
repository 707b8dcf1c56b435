package report

// StyleSheet returns the style of the page, for other pages that should look like it.
func StyleSheet() string { return join("page.css") }

package kedge

// Input tells how the rows of a file become a model's features.
type Input struct{}

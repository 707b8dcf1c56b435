package question

// Metric leaves a site with the iterates of the first rounds, so that neighbours can agree on the matrix of their edge.
var Metric = About{
	Name: "metric", Matrix: true,
	Discloses: "to each neighbour, with an iterate, the Hessian of the site's loss and then its mean with those of nearby sites",
}

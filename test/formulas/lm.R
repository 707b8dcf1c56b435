# Fits each formula of a file to the pooled rows, and prints three lines for it: the features, the rows and their fitted values.
library(splines)
paths <- commandArgs(trailingOnly = TRUE)
pooled <- read.csv(paths[1], na.strings = "", check.names = FALSE)
pooled$day <- as.Date(pooled$day)

for (line in strsplit(readLines(paths[2]), "\t")) {
  model <- as.formula(line[1])
  rows <- if (length(line) > 1) pooled[which(eval(str2lang(line[2]), pooled)), ] else pooled
  # Knots and centres come from the rows in use, and R takes them before it drops any.
  rows <- rows[rownames(model.frame(model, rows)), ]
  fit <- lm(model, rows, tol = 1e-10)
  cat(setdiff(names(coef(fit)), "(Intercept)"), sep = "\t")
  cat("\n", rownames(rows), "\n", sprintf("%.17g", fitted(fit)), "\n")
}

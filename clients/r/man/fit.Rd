\name{fit}
\alias{fit}
\alias{save_model}
\alias{anova.kedge_model}
\alias{predict.kedge_model}
\title{Fit a model across sites}
\description{Fits the model that the pooled rows would give. A Cox model is stratified by site.}
\usage{
fit(sites, formula = NULL, ...)
save_model(model, path)
\method{anova}{kedge_model}(object, ...)
\method{predict}{kedge_model}(object, newdata, type = c("link", "response", "lp", "risk"), ...)
}
\arguments{
\item{sites}{What \code{\link{local_sites}} or \code{\link{connect}} returns.}
\item{formula}{A formula over the sites' columns. It cannot use other variables of the session.}
\item{...}{Flags of \code{kedge fit} or \code{kedge predict}, with \code{_} for \code{-}: \code{loss = "logistic"},
\code{standard_errors = "model"}, \code{where = ~ age >= 18}, \code{reference = c(arm = "placebo")}, \code{risk_at = 365}.
For \code{anova}, further models of the same rows.}
\item{model, object}{A fitted model.}
\item{path}{Where to write the model file.}
\item{newdata}{A data frame or a file.}
\item{type}{The linear predictor (\code{"link"}, \code{"lp"}), or the mean, probability or relative hazard. That of a Cox model is not centred.}
}
\details{
The defaults are the program's, not those of \code{glm}: give \code{lambda = 0} for no penalty, and \code{missing = "drop"} to
leave out incomplete rows. Factors keep the order of their levels, and have treatment contrasts even if they are ordered.

\code{confint} gives Wald intervals. \code{anova} gives a Wald test of each term, or likelihood ratio tests of several models.
\code{nobs} counts the events of a Cox model, as it does for \code{coxph}.
}
\value{
A model with methods for \code{print}, \code{summary}, \code{coef}, \code{vcov}, \code{confint}, \code{logLik}, \code{nobs},
\code{anova}, \code{predict} and \code{plot}, and for broom's \code{tidy} and \code{glance}. Its element \code{details} is the model file.
}
\examples{
if (nzchar(Sys.which("kedge"))) {
  sites <- local_sites(split(infert, rep_len(c("north", "south"), nrow(infert))))
  model <- fit(sites, case ~ spontaneous + induced, loss = "logistic", lambda = 0, standard_errors = "model")
  summary(model)
}
}

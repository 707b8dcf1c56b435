\name{describe}
\alias{describe}
\alias{survival}
\alias{validate}
\title{Summaries across sites}
\description{A table of characteristics, Kaplan-Meier curves with the log-rank test, and a model's discrimination and calibration.}
\usage{
describe(sites, by = NULL, ...)
survival(sites, formula, ...)
validate(sites, model, ...)
}
\arguments{
\item{sites}{What \code{\link{local_sites}} or \code{\link{connect}} returns.}
\item{by}{The column of groups.}
\item{formula}{Such as \code{Surv(days, died) ~ arm}.}
\item{model}{A model from \code{\link{fit}}, or the path of a model file.}
\item{...}{Flags of the command of the same name, with \code{_} for \code{-}.}
}
\value{
A data frame with the columns of the command's \code{--table}. A column of counts is text if one of them is hidden as \code{"<5"}.
The attributes \code{groups}, \code{log_rank} and \code{calibration} hold the other results. Curves and validations have a
\code{plot} method.
}
\examples{
if (nzchar(Sys.which("kedge"))) {
  describe(local_sites(split(mtcars, mtcars$cyl)), by = "am", features = c("mpg", "wt"))
}
}

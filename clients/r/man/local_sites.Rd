\name{local_sites}
\alias{local_sites}
\alias{connect}
\title{The sites of a study}
\description{
\code{local_sites} takes rows that are on this machine. \code{connect} takes those of a hub's sites, which never leave them.
}
\usage{
local_sites(sites, ...)
connect(hub, tls = NULL, ...)
}
\arguments{
\item{sites}{A list of data frames or paths, whose names are the sites' ids; or one table, to be divided by \code{sites_by} or \code{agents}.}
\item{hub}{The hub's \code{"HOST:PORT"}.}
\item{tls}{The directory of the analyst's certificate.}
\item{...}{Flags of the program for every job, with \code{_} for \code{-}. At a hub, \code{sites} chooses some of its sites.}
}
\details{
The package runs the \code{kedge} program: the one that \code{options(kedge.program)} or the variable \env{KEDGE_PROGRAM} names,
or else the one on the \env{PATH}. For the length of each job, data frames are copied to a directory that only this user can enter.

A refusal is an error of the class \code{kedge_bad_input}, and every failure has the class \code{kedge_error}. The program's
warnings have the class \code{kedge_warning}. A long job reports its progress as messages, and an interrupt stops it.
}
\value{The sites, for \code{\link{fit}} and \code{\link{describe}}.}
\examples{
local_sites(split(mtcars, mtcars$cyl))
connect("hub.example.org:7400", tls = "analyst-ada")
}

//! Estimates, intervals and charts, against made-up studies whose truth is known.

mod agreement;
mod charts;
mod coverage;
mod differences;
mod planning;
mod study;

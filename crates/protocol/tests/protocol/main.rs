//! The protocol, with the three servers in one thread and every message open to tampering.

mod admission;
mod aggregation;
mod harness;
mod reports;
mod shuffle;
mod wire;

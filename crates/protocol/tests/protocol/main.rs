//! The protocol, with the three servers in one thread and every message open to tampering.

mod admission;
mod aggregation;
mod binding;
mod cover;
mod draining;
mod harness;
mod queue;
mod reports;
mod schedules;
mod sealing;
mod secrecy;
mod shuffle;
mod stored;
mod tally;
mod vectors;
mod waiting;
mod wire;

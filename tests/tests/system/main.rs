//! Whole deployments: in memory with a cheating transport, and as real processes.

mod answers;
mod cheating;
mod churn;
mod closing;
mod commands;
mod cover;
mod door;
mod drafts;
mod encoders;
mod exports;
mod hostile;
mod liars;
mod matrix;
mod networks;
mod operating;
mod questionnaires;
mod queueing;
mod relay;
mod released;
mod reopening;
mod sampling;
mod stalls;
mod standing;
mod steering;
mod tasks;
mod visits;

//! What `camel bench` measures (`docs/performance.md`). Each function returns its figures as JSON.

mod cluster;
mod crowd;
mod kernel;
mod relay;
mod round;
mod vectors;

pub use kernel::kernel;
pub use relay::Network;
pub use round::{Setting, round};
pub use vectors::uncompressed;

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

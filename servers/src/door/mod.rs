//! A server's side towards volunteers.

pub(crate) mod acme;
pub(crate) mod addresses;
pub(crate) mod certificate;
pub(crate) mod conversation;
pub(crate) mod desk;
pub(crate) mod gateway;
pub(crate) mod intake;
pub(crate) mod listener;
mod models;
mod places;
pub(crate) mod traffic;
mod websocket;

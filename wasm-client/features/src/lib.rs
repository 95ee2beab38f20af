//! Holds no code. Each of the page's modules is built by itself, and depends on this so that they all ask for the
//! same features of the libraries that they share. Cargo then builds those once, where it would build them five times.

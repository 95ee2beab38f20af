//! Holds no code. Each of the page's modules is built by itself, and depends on this so that they all ask for the
//! same features of the libraries that they share. Cargo then builds those once, where it would build them six times.
//!
//! One feature does more than save time: getrandom's `wasm_js` gives every module the browser's generator.

//! Tests of the public API, in one binary to keep builds short.

mod derivatives;
mod elementary;
mod graph;
mod parser;
mod random;
mod support;
mod tape;

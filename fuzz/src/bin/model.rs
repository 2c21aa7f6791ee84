//! The macro never panics. A procedural macro's crate can't be linked, so its modules are compiled here.
#![no_main]

#[path = "../../../sdp-macros/src/check/mod.rs"]
mod check;
#[path = "../../../sdp-macros/src/expand/mod.rs"]
mod expand;
#[path = "../../../sdp-macros/src/parse/mod.rs"]
mod parse;
#[path = "../../../sdp-macros/src/pipeline.rs"]
mod pipeline;
#[path = "../../../sdp-macros/src/syntax.rs"]
mod syntax;
#[path = "../../../sdp-macros/src/vocabulary.rs"]
mod vocabulary;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(tokens) = format!("root {text}").parse() {
        pipeline::run(tokens);
    }
});

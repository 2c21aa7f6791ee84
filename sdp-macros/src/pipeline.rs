//! The three stages. After an error, the expansion still has the right shape, so that no second error follows.

use proc_macro2::TokenStream;

use crate::{check, expand, parse};

pub fn run(input: TokenStream) -> TokenStream {
    let (mut program, parsed) = parse::program(input);
    match parsed.and_then(|()| check::program(&mut program)) {
        Ok(()) => expand::program(&program),
        Err(errors) => expand::errors(&program.frame, errors),
    }
}

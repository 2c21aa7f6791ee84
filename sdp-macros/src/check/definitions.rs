//! What a name means in the file around a model.
//!
//! A user's own `entropy` keeps its meaning, takes its arguments as Rust does, and is not checked as the language's.
//! A macro can't ask the compiler what a name stands for, so it looks for the definition in the source itself.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::Ident;

use super::shape::NUMBERS;

/// What the file says about a name. Later variants are stronger evidence that a call means the user's own function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Definition {
    /// The file only calls it.
    None,
    /// A value, or a function that can't take unknowns.
    Numeric,
    /// It may come from a glob or a binding, or the file can't be read.
    Unseen,
    /// A function that may take anything.
    Own,
}

pub fn of(name: &Ident) -> Definition {
    static LAST: Mutex<Option<(String, Names)>> = Mutex::new(None);
    let file = name.span().local_file().filter(|file| file.extension().is_some_and(|ending| ending == "rs"));
    let Some(text) = file.and_then(|file| std::fs::read_to_string(file).ok()) else {
        return Definition::Unseen;
    };
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    last.take_if(|last| last.0 != text);
    let names = &last.get_or_insert_with(|| (text.clone(), Names::of(&text))).1;
    names.definition(&name.to_string())
}

#[derive(Default)]
struct Names {
    seen: HashMap<String, Definition>,
    has_foreign_glob: bool,
}

impl Names {
    fn of(text: &str) -> Self {
        let mut names = Self::default();
        text.parse().into_iter().for_each(|tokens| names.read(tokens, false));
        names
    }

    /// A name that the file never mentions comes from a doc test or from another macro's output.
    fn definition(&self, name: &str) -> Definition {
        let own = self.seen.get(name).copied().unwrap_or(Definition::Unseen);
        if self.has_foreign_glob && own == Definition::None { Definition::Unseen } else { own }
    }

    fn note(&mut self, name: &str, definition: Definition) {
        let known = self.seen.entry(name.into()).or_insert(definition);
        *known = definition.max(*known);
    }

    fn read(&mut self, tokens: TokenStream, is_inner_module: bool) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let words: Vec<String> = tokens.iter().map(word).collect();
        let (words, mut k): (Vec<&str>, _) = (words.iter().map(String::as_str).collect(), 0);
        while k < tokens.len() {
            match (&tokens[k], &words[k..]) {
                (TokenTree::Group(group), _) => self.read(group.stream(), is_inner_module),
                // What a module without a model defines reaches a model only through an import.
                (_, ["mod", ..]) if let Some(TokenTree::Group(body)) = tokens.get(k + 2) => {
                    if flattened(body.stream()).iter().any(|word| word == "sdp") {
                        self.read(body.stream(), true);
                    }
                    k += 2;
                }
                (_, ["use", "super", ":", ":", "*", ..]) if is_inner_module => k += 4,
                (_, ["use", rest @ ..]) if rest.first() != Some(&"<") => {
                    let length = rest.iter().take_while(|&&word| word != ";").count();
                    self.import(&flattened(tokens[k + 1..][..length].iter().cloned().collect()));
                    k += length;
                }
                (_, ["fn", name, ..]) => {
                    self.note(name, of_function(tokens.get(k + 2)));
                    k += 1;
                }
                (TokenTree::Ident(_), [name, after @ ..]) if k == 0 || words[k - 1] != "." => {
                    self.note(name, of_mention(after))
                }
                _ => {}
            }
            k += 1;
        }
    }

    fn import(&mut self, words: &[String]) {
        let mut segments = words.iter().map(String::as_str).filter(|&word| word != ":");
        let root = segments.next().unwrap_or_default();
        let (is_local, mut before) = (["crate", "self", "super"].contains(&root), root);
        for segment in segments.filter(|_| root != "sdp_dsl") {
            self.has_foreign_glob |=
                segment == "*" && (is_local || (before != "prelude" && !["std", "core"].contains(&root)));
            self.note(segment, Definition::Own);
            before = segment;
        }
    }
}

fn word(token: &TokenTree) -> String {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Parenthesis => "(".into(),
        TokenTree::Group(_) => String::new(),
        TokenTree::Literal(_) => "0".into(),
        other => other.to_string(),
    }
}

fn flattened(tokens: TokenStream) -> Vec<String> {
    let words = |token: TokenTree| {
        if let TokenTree::Group(group) = token { flattened(group.stream()) } else { vec![word(&token)] }
    };
    tokens.into_iter().flat_map(words).collect()
}

/// Classifies a mention of a name by the tokens that follow it.
fn of_mention(after: &[&str]) -> Definition {
    match after {
        ["(" | "!", ..] => Definition::None,
        ["=", "|" | "move", ..] | [":", "impl" | "fn", ..] | [":", "&", "dyn" | "impl", ..] => {
            Definition::Own
        }
        [":", kind] | [":", kind, ",", ..] if !NUMBERS.contains(kind) => Definition::Unseen,
        // A name could be bound to a closure, but these tokens show that it isn't.
        ["=", "0" | "-" | "" | "=", ..] | [":", ..] => Definition::Numeric,
        ["=" | "," | "in" | "|", ..] | [] => Definition::Unseen,
        _ => Definition::None,
    }
}

/// Classifies a function by its parameter list.
fn of_function(parameters: Option<&TokenTree>) -> Definition {
    let Some(TokenTree::Group(parameters)) = parameters else { return Definition::Own };
    let words = flattened(parameters.stream());
    let is_plain = |(k, word): (usize, &String)| {
        !word.starts_with(char::is_alphabetic)
            || words.get(k + 1).is_some_and(|next| next == ":")
            || NUMBERS.iter().chain(&["Vec", "Mat", "MatRef", "mut"]).any(|plain| plain == word)
    };
    if words.iter().any(|word| word == "self") {
        Definition::None
    } else if words.iter().enumerate().all(is_plain) {
        Definition::Numeric
    } else {
        Definition::Own
    }
}

//! Rust values in a model: whose function a call means, and which of its arguments are written in the language.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Error, Ident, Result};

use super::definitions::{self, Definition};
use super::facts::{Asymmetry, Facts};
use super::{Checker, Role};
use crate::syntax::{Argument, Either, Expr, Extent, Node, Operator};
use crate::vocabulary::{Function, foreign_method, slip};

impl Checker {
    pub(super) fn rust_value(&self, tokens: &TokenStream) -> Result<Facts> {
        let is_index = |token: &TokenTree| matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket);
        if let [receiver, indices @ .., TokenTree::Punct(_), TokenTree::Ident(method), TokenTree::Group(_)] =
            &tokens.clone().into_iter().collect::<Vec<_>>()[..]
            && indices.iter().all(is_index)
            && self.mentions_unknowns(receiver.to_token_stream())
            && let Some(message) = foreign_method(&method.to_string())
            && (matches!(receiver, TokenTree::Ident(_)) || method == "transpose" || method == "adjoint")
        {
            return Err(Error::new(method.span(), message));
        }
        Ok(opaque(self.mentions_unknowns(tokens.clone())))
    }

    /// A name that the model doesn't bind.
    pub(super) fn rust_name(&self, name: &Ident) -> Result<Facts> {
        if name == "I" && definitions::of(name) == Definition::None {
            return Err(Error::new(name.span(), "there is no `I` in a model; write `identity(n)`"));
        }
        Ok(Facts::default())
    }

    /// The call of the language that a call of this `name` stands for, if it does.
    pub(super) fn as_language(
        &self,
        name: &Ident,
        arguments: &mut Vec<Either>,
        extent: Extent,
    ) -> Result<Option<Node>> {
        let Some(function) = Function::from_name(&name.to_string()) else { return Ok(None) };
        let is_modelled = |argument: &Either| {
            argument.rust.as_ref().is_none_or(|rust| {
                self.mentions(rust.to_token_stream(), &|role, facts| {
                    matches!(role, Role::Variable | Role::Let) || facts.holds_polynomials
                })
            }) || argument
                .model
                .as_ref()
                .is_ok_and(|model| model.contains(&|node| matches!(node, Node::Power { .. })))
        };
        let definition = self.definition(name);
        let is_language = match definition {
            Definition::None => true,
            Definition::Numeric => arguments.iter().any(is_modelled),
            // It may turn out to be the language's function, so `1 / 2` in an argument must not become an integer division.
            Definition::Unseen => {
                function.takes(arguments.len())
                    && arguments.iter().any(|argument| is_modelled(argument) || divides(argument))
            }
            Definition::Own => false,
        };
        if !is_language {
            return Ok(None);
        } else if !function.takes(arguments.len()) {
            return Err(extent.error(function.miscount()));
        }
        let reading = |(position, Either { rust, model, .. }): (usize, Either)| match rust {
            Some(rust) if function.takes_rust_at(position) => Ok(Argument::Rust(Box::new(rust))),
            None if function.takes_rust_at(position) => {
                Err(model?.extent.error("a size must be a Rust integer"))
            }
            _ => model.map(Argument::Model),
        };
        let arguments = arguments.drain(..).enumerate().map(reading).collect::<Result<_>>()?;
        Ok(Some(Node::Call {
            function,
            name: name.clone(),
            arguments,
            is_looked_up: definition == Definition::Unseen,
        }))
    }

    /// The model's own names are never functions.
    fn definition(&self, name: &Ident) -> Definition {
        match self.find(name) {
            Some(binding) if binding.role != Role::Rust => Definition::None,
            _ => definitions::of(name),
        }
    }

    pub(super) fn rust_call(&mut self, name: Option<&Ident>, arguments: &mut [Either]) -> Result<Facts> {
        let mentions_unknowns = |argument: &Either| {
            argument.rust.as_ref().is_none_or(|rust| self.mentions_unknowns(rust.to_token_stream()))
        };
        let has_unknowns = arguments.iter().any(mentions_unknowns);
        if let Some(name) = name.filter(|name| self.find(name).is_none() && Function::from_name(&name.to_string()).is_none())
            // Reading the source file is slow, so it is done only for a name that may be a typo.
            && slip(&name.to_string(), has_unknowns, true).is_some()
            && let definition @ (Definition::None | Definition::Numeric | Definition::Unseen) = self.definition(name)
            && let Some(message) = slip(&name.to_string(), has_unknowns, definition == Definition::None)
        {
            let braces = format!(" (a call of a Rust function goes in braces: `{{ {name}(…) }}`)");
            return Err(Error::new(
                name.span(),
                message + if definition == Definition::None { "" } else { &braces },
            ));
        }
        for Either { rust, model, .. } in arguments {
            let Ok(model) = model else { continue };
            if rust.is_none() {
                self.expression(model)?;
            } else if self.may_need_language(model) {
                let is_sliced = model.contains(&|node| self.is_slice(node));
                let is_modelled = self
                    .expression(model)
                    .is_ok_and(|facts| is_sliced || facts.has_unknowns || facts.holds_polynomials);
                rust.take_if(|_| is_modelled);
            }
        }
        Ok(opaque(has_unknowns))
    }

    /// Whether Rust's reading may fail, and where it doesn't, has the same type and value as the language's.
    fn may_need_language(&self, argument: &Expr) -> bool {
        matches!(
            argument.node,
            Node::Chain { .. } | Node::Negate(_) | Node::Power { .. } | Node::Transpose { .. }
        ) || argument.contains(&|node| self.is_slice(node))
    }

    /// Whether it indexes one of the model's vectors, which Rust can't do.
    fn is_slice(&self, node: &Node) -> bool {
        let (mut base, mut depth) = (node, 0);
        while let Node::Index { base: inner, .. } = base {
            (base, depth) = (&inner.node, depth + 1);
        }
        let Node::Name(name) = base else { return false };
        self.find(name).is_some_and(|binding| {
            matches!(binding.role, Role::Variable | Role::Let) && depth > binding.facts.family.len()
        })
    }

    fn mentions_unknowns(&self, tokens: TokenStream) -> bool {
        self.mentions(tokens, &|_, facts| facts.has_unknowns)
    }

    /// Whether it names something of the model's that passes a test. A field or a method is no name.
    fn mentions(&self, tokens: TokenStream, test: &dyn Fn(Role, &Facts) -> bool) -> bool {
        let mut dots = 0;
        tokens.into_iter().any(|token| {
            let is_member = dots == 1;
            dots =
                if matches!(&token, TokenTree::Punct(sign) if sign.as_char() == '.') { dots + 1 } else { 0 };
            match token {
                TokenTree::Ident(name) => {
                    !is_member && self.find(&name).is_some_and(|binding| test(binding.role, &binding.facts))
                }
                TokenTree::Group(group) => self.mentions(group.stream(), test),
                _ => false,
            }
        })
    }
}

fn divides(argument: &Either) -> bool {
    let is_quotient = |node: &Node| matches!(node, Node::Chain { rest, .. } if rest.iter().any(|link| link.0 == Operator::Divide));
    argument.model.as_ref().is_ok_and(|model| model.contains(&is_quotient))
}

fn opaque(has_unknowns: bool) -> Facts {
    Facts { asymmetry: if has_unknowns { Asymmetry::Perhaps } else { Asymmetry::No }, ..Facts::default() }
}

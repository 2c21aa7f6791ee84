//! Expressions, by recursive descent. From the loosest: `+ -`, `* / %`, unary `-`, `^`, and postfixes.
//!
//! What the language has no meaning for (fields, methods, casts, `%`, blocks) is kept as Rust tokens.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, Ident, Lit, Result, Token, bracketed, token};

use super::{MOST_DEPTH, call, clauses, too_deep};
use crate::syntax::{Expr, Extent, Node, Operator};
use crate::vocabulary::Function;

pub fn parse(input: ParseStream<'_>) -> Result<Expr> {
    let (first, mut rest) = (product(input)?, Vec::new());
    while input.peek(Token![+]) || input.peek(Token![-]) {
        let operator = if input.peek(Token![+]) { Operator::Add } else { Operator::Subtract };
        rest.push((operator, input.parse::<TokenTree>()?.span(), product(input)?));
    }
    Ok(chain(first, rest))
}

fn product(input: ParseStream<'_>) -> Result<Expr> {
    let start = input.cursor();
    let (mut first, mut rest) = (unary(input)?, Vec::new());
    loop {
        if input.peek(Token![*]) || input.peek(Token![/]) {
            let operator = if input.peek(Token![*]) { Operator::Multiply } else { Operator::Divide };
            let sign = input.parse::<TokenTree>()?;
            if matches!(&sign, TokenTree::Punct(sign) if sign.spacing() == proc_macro2::Spacing::Joint)
                && input.peek(Token![*])
                && input.peek2(Lit)
            {
                return Err(Error::new(sign.span(), "write a power with `^`"));
            }
            rest.push((operator, sign.span(), unary(input)?));
        } else if input.parse::<Option<Token![%]>>()?.is_some() {
            unary(input)?;
            (first, rest) = (rust(start, input), Vec::new());
        } else if input.peek(Token![@]) {
            return Err(input.error("write a matrix product with `*`"));
        } else if input.peek(Token![.]) && input.peek2(Token![*]) {
            return Err(input.error("write an entrywise product as `hadamard(a, b)`"));
        } else {
            return Ok(chain(first, rest));
        }
    }
}

fn chain(first: Expr, rest: Vec<(Operator, Span, Expr)>) -> Expr {
    match rest.last() {
        Some((_, _, last)) => {
            Expr { extent: first.extent.to(last.extent), node: Node::Chain { first: Box::new(first), rest } }
        }
        None => first,
    }
}

fn negated(sign: Span, value: Expr) -> Expr {
    let extent = Extent::from(sign).to(value.extent);
    let node = if let Node::Number(number) = value.node {
        Node::Number(-number)
    } else {
        Node::Negate(Box::new(value))
    };
    Expr { node, extent }
}

fn unary(input: ParseStream<'_>) -> Result<Expr> {
    if let Some(sign) = input.parse::<Option<Token![-]>>()? {
        return Ok(negated(sign.span, unary(input)?));
    }
    // The macro borrows anyway, and it looks through references.
    if input.peek(Token![&]) || input.peek(Token![+]) {
        input.parse::<TokenTree>()?;
        return unary(input);
    }
    let base = postfixed(input)?;
    if input.parse::<Option<Token![^]>>()?.is_none() {
        return Ok(base);
    }
    let (start, is_negative) = (input.span(), input.parse::<Option<Token![-]>>()?.is_some());
    let mut exponent = postfixed(input)?;
    if is_negative {
        exponent = negated(start, exponent);
    }
    if input.peek(Token![^]) {
        return Err(input.error("a power of a power needs parentheses"));
    }
    Ok(Expr {
        extent: base.extent.to(exponent.extent),
        node: Node::Power { base: Box::new(base), exponent: Box::new(exponent) },
    })
}

/// The tokens from `start` up to where `input` is now, as a Rust value.
fn rust(start: Cursor<'_>, input: ParseStream<'_>) -> Expr {
    let tokens = tokens_between(start, input.cursor());
    let last = tokens.clone().into_iter().last().map_or(start.span(), |token| token.span());
    Expr { node: Node::Rust(tokens), extent: Extent { first: start.span(), last } }
}

pub fn tokens_between(mut start: Cursor<'_>, end: Cursor<'_>) -> TokenStream {
    let mut tokens = TokenStream::new();
    while let Some((token, next)) = start.token_tree().filter(|_| start < end) {
        tokens.extend([token]);
        start = next;
    }
    tokens
}

/// The name of the field or method that follows, and whether it is `.t()` or `.h()`.
fn member(cursor: Cursor<'_>) -> Option<(TokenTree, bool)> {
    let (name, rest) = cursor.punct().filter(|(dot, _)| dot.as_char() == '.')?.1.token_tree()?;
    let has_no_arguments = rest.group(Delimiter::Parenthesis).is_some_and(|(inside, ..)| inside.eof());
    match &name {
        TokenTree::Ident(word) => Some((name.clone(), has_no_arguments && (word == "t" || word == "h"))),
        TokenTree::Literal(_) => Some((name, false)),
        _ => None,
    }
}

/// Whether what follows makes a Rust value of what came before.
fn continues_as_rust(cursor: Cursor<'_>) -> bool {
    member(cursor).is_some_and(|(_, transposes)| !transposes)
        || cursor.ident().is_some_and(|(word, _)| word == "as")
        || cursor.punct().is_some_and(|(sign, _)| sign.as_char() == '?')
}

fn postfixed(input: ParseStream<'_>) -> Result<Expr> {
    let start = input.cursor();
    let mut dereferences = false;
    while input.parse::<Option<Token![*]>>()?.is_some() {
        dereferences = true;
    }
    let mut value = primary(input)?;
    for _ in 0..MOST_DEPTH {
        value = if input.peek(token::Bracket) {
            index(input, value)?
        } else if let Some((name, true)) = member(input.cursor()) {
            let [_, _, call] = [(); 3].map(|()| input.parse::<TokenTree>());
            let extent = value.extent.to(call?.span().into());
            Expr {
                node: Node::Transpose { value: Box::new(value), conjugates: name.to_string() == "h" },
                extent,
            }
        } else if continues_as_rust(input.cursor()) {
            skip_rust_postfix(input)?;
            rust(start, input)
        } else if input.peek(token::Paren) {
            return Err(input.error("expected an operator before this; a product needs its `*`, and an index takes square brackets"));
        } else {
            return Ok(if dereferences { rust(start, input) } else { value });
        };
    }
    Err(too_deep(input.span()))
}

fn skip_rust_postfix(input: ParseStream<'_>) -> Result<()> {
    if input.parse::<Option<Token![as]>>()?.is_some() {
        // Parsing a whole type would take the `<` of a comparison for the start of generic arguments.
        return input.parse::<Ident>().map(drop);
    } else if input.parse::<Option<Token![?]>>()?.is_some() {
        return Ok(());
    }
    input.parse::<Token![.]>()?;
    let name = input.parse::<TokenTree>()?;
    if input.peek(Token![::]) {
        syn::AngleBracketedGenericArguments::parse_turbofish(input)?;
    }
    if input.peek(token::Paren) {
        input.parse::<TokenTree>()?;
    } else if name.to_string() == "T" {
        return Err(Error::new(name.span(), "write the transpose as `.t()`"));
    }
    Ok(())
}

fn index(input: ParseStream<'_>, base: Expr) -> Result<Expr> {
    let inside;
    let brackets = bracketed!(inside in input).span.join();
    if inside.peek(Token![:]) && !inside.peek(Token![::]) {
        return Err(inside.error("write `..` for a whole row or column"));
    }
    let mut indices: Vec<syn::Expr> = Punctuated::<syn::Expr, Token![,]>::parse_terminated(&inside)
        .map_err(|error| {
            Error::new(error.span(), "expected an index or a range, as in `X[i, 0..n]` or `X[i, ..]`")
        })?
        .into_iter()
        .collect();
    if let [syn::Expr::Tuple(pair)] = &indices[..] {
        indices = pair.elems.iter().cloned().collect();
    }
    if !(1..=2).contains(&indices.len()) {
        return Err(Error::new(
            brackets,
            "a vector takes one index and a matrix two; index a family first, as in `M[k][i, j]`",
        ));
    }
    Ok(Expr { extent: base.extent.to(brackets.into()), node: Node::Index { base: Box::new(base), indices } })
}

fn primary(input: ParseStream<'_>) -> Result<Expr> {
    let (start, extent) = (input.cursor(), Extent::from(input.span()));
    let is_substitution = start.group(Delimiter::None).is_some();
    let is_rust_group =
        start.any_group().is_some_and(|(.., rest)| input.peek(token::Brace) || continues_as_rust(rest));
    if is_rust_group {
        input.parse::<TokenTree>()?;
        Ok(rust(start, input))
    } else if is_substitution || input.peek(token::Paren) {
        group(input)
    } else if input.peek(token::Bracket) {
        list(input)
    } else if input.peek(Lit) {
        Ok(Expr { node: Node::Number(number(&input.parse()?)?), extent })
    } else if input.peek(Token![if]) || input.peek(Token![match]) {
        if input.peek(Token![if]) {
            input.parse::<syn::ExprIf>().map(drop)
        } else {
            input.parse::<syn::ExprMatch>().map(drop)
        }?;
        Ok(rust(start, input))
    } else {
        path(input)
    }
}

/// Parentheses, or an expression that another macro has put in.
fn group(input: ParseStream<'_>) -> Result<Expr> {
    let start = input.cursor();
    let TokenTree::Group(group) = input.parse()? else { return Err(input.error("expected an expression")) };
    match parse.parse2(group.stream()) {
        Ok(inner) => Ok(Expr { extent: group.span().into(), ..inner }),
        Err(_) if group.delimiter() == Delimiter::None => Ok(rust(start, input)),
        Err(error) if group.stream().is_empty() => Err(Error::new(group.span(), error)),
        Err(error) => Err(error),
    }
}

fn number(literal: &Lit) -> Result<f64> {
    let value = match literal {
        Lit::Int(digits)
            if digits.suffix().is_empty() || digits.suffix().ends_with(['2', '4', '6', '8', 'e']) =>
        {
            digits.base10_parse::<f64>()?
        }
        Lit::Float(digits) if ["", "f32", "f64"].contains(&digits.suffix()) => {
            digits.base10_parse::<f64>()?
        }
        Lit::Int(_) | Lit::Float(_) => {
            return Err(Error::new(literal.span(), "a product needs its `*`, as in `2 * x`"));
        }
        _ => return Err(Error::new(literal.span(), "expected a number")),
    };
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::new(literal.span(), "this number is too large for an `f64`"))
    }
}

/// A vector or block literal, or a comprehension.
fn list(input: ParseStream<'_>) -> Result<Expr> {
    let start = input.cursor();
    let inside;
    let extent = Extent::from(bracketed!(inside in input).span.join());
    if inside.is_empty() {
        return Err(extent.error("a list needs at least one entry; an empty vector is `zeros(0)`"));
    }
    let mut items = vec![parse(&inside)?];
    if inside.peek(Token![for]) {
        return Ok(Expr {
            node: Node::Comprehension {
                item: Box::new(items.remove(0)),
                clauses: clauses(&inside)?,
                is_sum: false,
            },
            extent,
        });
    } else if inside.parse::<Option<Token![;]>>()?.is_some() {
        inside.parse::<syn::Expr>()?;
        return Ok(rust(start, input));
    }
    while !inside.is_empty() {
        inside.parse::<Token![,]>().map_err(|error| {
            Error::new(error.span(), "expected `,`; write a matrix as `[[a, b], [c, d]]`")
        })?;
        if !inside.is_empty() {
            items.push(parse(&inside)?);
        }
    }
    let is_row = |item: &Expr| matches!(item.node, Node::Vector(_));
    let node = if items.iter().all(is_row) {
        Node::Blocks(
            items
                .into_iter()
                .filter_map(|item| if let Node::Vector(row) = item.node { Some(row) } else { None })
                .collect(),
        )
    } else {
        Node::Vector(items)
    };
    Ok(Expr { node, extent })
}

/// A name, a call, or a Rust path or macro.
fn path(input: ParseStream<'_>) -> Result<Expr> {
    let (start, span) = (input.cursor(), input.span());
    let path: syn::ExprPath = input.parse().map_err(|_| Error::new(span, "expected an expression"))?;
    let name = path.path.get_ident().filter(|name| *name != "self" && path.qself.is_none()).cloned();
    if input.peek(Token![!]) && !input.peek(Token![!=]) {
        input.parse::<Token![!]>()?;
        input.parse::<TokenTree>()?;
        return Ok(rust(start, input));
    } else if !input.peek(token::Paren) {
        return Ok(name.map_or_else(
            || rust(start, input),
            |name| Expr { node: Node::Name(name), extent: span.into() },
        ));
    }
    if input.cursor().any_group().is_some_and(|(.., rest)| continues_as_rust(rest)) {
        input.parse::<TokenTree>()?;
        return Ok(rust(start, input));
    }
    match name.and_then(|name| Some((Function::from_name(&name.to_string())?, name))) {
        Some((function, name)) if function.is_reserved() => call::of_language(input, function, name),
        _ => call::of_rust(input, path, span),
    }
}

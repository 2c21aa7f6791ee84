//! Graph files in the DIMACS and Gset formats.

use sdp_model::internal::{Line, Text, number};

use super::{Builder, Graph};
use crate::Result;

pub(super) fn graph(text: &Text) -> Result<Graph> {
    let mut lines = text.lines().map(|line| (line.number, words(line))).filter(|(_, words)| {
        // `n` lines give the nodes' weights, which no relaxation here uses.
        words.first().is_some_and(|&first| !matches!(first, [b'c' | b'C', ..] | b"n"))
    });
    let (line, header) =
        lines.next().ok_or_else(|| text.error(None, "the file is empty, or holds only comments"))?;
    let (nodes, promised) = sizes(&header).map_err(|cause| text.error(line, cause))?;

    let (mut builder, mut count, mut last) = (Builder::new(nodes, 1), 0, line);
    for (line, words) in lines {
        edge(&words)
            .and_then(|(i, j, weight)| builder.add(i, j, weight))
            .map_err(|cause| text.error(line, cause))?;
        (count, last) = (count + 1, line);
    }
    // Some files list each edge in both directions, and their headers count either way.
    let distinct = builder.graph.edges.len();
    if ![count, distinct].contains(&promised) {
        return Err(
            text.error(last, format!("the header promises {promised} edges, but the file has {count}"))
        );
    }
    Ok(builder.graph)
}

fn words(line: Line<'_>) -> Vec<&[u8]> {
    let data = line.bytes.split(|byte| matches!(byte, b'#' | b'%')).next().unwrap_or_default();
    let has_spaces = data
        .trim_ascii()
        .split(|&byte| byte == b',')
        .any(|field| field.trim_ascii().iter().any(u8::is_ascii_whitespace));
    // Where spaces separate the fields, a comma is a decimal one, and must not split a weight.
    let separates = |byte: &u8| {
        byte.is_ascii_whitespace() || *byte == b';' || (*byte == b',' && !has_spaces && !data.contains(&b';'))
    };
    data.split(separates).filter(|word| !word.is_empty()).collect()
}

fn whole(word: &[u8]) -> std::result::Result<usize, String> {
    let value = number(word)?;
    if value == f64::from(value as u32) {
        Ok(value as usize)
    } else {
        Err(format!("expected a whole number from 0 to {}, not {value}", u32::MAX))
    }
}

fn sizes(words: &[&[u8]]) -> std::result::Result<(usize, usize), String> {
    match *words {
        [b"p" | b"P", _, nodes, edges] | [nodes, edges] => Ok((whole(nodes)?, whole(edges)?)),
        _ => Err("expected the header `p edge NODES EDGES` or `NODES EDGES`".into()),
    }
}

fn edge(words: &[&[u8]]) -> std::result::Result<(usize, usize, f64), String> {
    let fields = if let [b"e" | b"E" | b"a", rest @ ..] = words { rest } else { words };
    match *fields {
        [i, j] => Ok((whole(i)?, whole(j)?, 1.0)),
        [i, j, weight] => Ok((whole(i)?, whole(j)?, number(weight)?)),
        _ => Err("expected an edge: two nodes, and perhaps a weight".into()),
    }
}

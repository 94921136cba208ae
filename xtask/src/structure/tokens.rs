//! Reads raw tokens, for the inside of macros, where syn has no syntax tree.

use proc_macro2::{Group, Ident, Spacing, TokenStream, TokenTree};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::visit::Visit;

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

pub fn is_punctuation(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

/// What follows the `::` that `tokens` start with, if they do.
pub fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let [TokenTree::Punct(first), second, rest @ ..] = tokens else {
        return None;
    };
    let starts_pair = first.as_char() == ':' && first.spacing() == Spacing::Joint;
    (starts_pair && is_punctuation(second, ':')).then_some(rest)
}

/// Every run of names joined by `::`, at any depth. Fields, methods and a macro's variables are left out.
pub fn paths(stream: TokenStream) -> Vec<Vec<Ident>> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let mut found = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            found.extend(paths(group.stream()));
        } else if let TokenTree::Ident(first) = token
            && starts_path(&tokens[..index], first)
        {
            let mut path = vec![first.clone()];
            let mut rest = &tokens[index + 1..];
            while let Some([TokenTree::Ident(segment), after @ ..]) = after_separator(rest) {
                path.push(segment.clone());
                rest = after;
            }
            found.push(path);
        }
    }
    found
}

fn starts_path(before: &[TokenTree], name: &Ident) -> bool {
    let last_two = &before[before.len().saturating_sub(2)..];
    match last_two {
        [.., last] if is_punctuation(last, '$') => name == "crate",
        [first, last] if is_punctuation(last, '.') => is_punctuation(first, '.'),
        _ => after_separator(last_two).is_none(),
    }
}

/// Shows `visitor` the parts of a macro's definition or arguments that read as statements or expressions.
pub fn visit_as_code(visitor: &mut impl for<'a> Visit<'a>, stream: TokenStream) {
    let stream = without_dollars(stream);
    let expression_list = Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
    if let Ok(statements) = syn::Block::parse_within.parse2(stream.clone()) {
        for statement in &statements {
            visitor.visit_stmt(statement);
        }
    } else if let Ok(expressions) = expression_list.parse2(stream.clone()) {
        for expression in &expressions {
            visitor.visit_expr(expression);
        }
    } else {
        for token in stream {
            if let TokenTree::Group(group) = token {
                visit_as_code(visitor, group.stream());
            }
        }
    }
}

/// Makes a macro's variables read as plain names.
fn without_dollars(stream: TokenStream) -> TokenStream {
    let mut kept = Vec::new();
    for token in stream {
        if let TokenTree::Group(group) = &token {
            let mut plain = Group::new(group.delimiter(), without_dollars(group.stream()));
            plain.set_span(group.span());
            kept.push(TokenTree::Group(plain));
        } else if !is_punctuation(&token, '$') {
            kept.push(token);
        }
    }
    kept.into_iter().collect()
}

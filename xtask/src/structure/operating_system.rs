//! Keeps the driver's knowledge of the operating system in `runtime/` and `icd/src/wsi/`.

use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};

use super::Finding;
use super::layers::DRIVER_CRATES;
use super::members::Member;
use super::sources::Source;
use super::tokens::{self, after_separator, is_punctuation, is_word};

const ALLOWED_FOLDERS: [&str; 2] = ["runtime", "icd/src/wsi"];

/// The words by which a `cfg` asks about the operating system.
const CFG_WORDS: [&str; 6] = [
    "unix",
    "windows",
    "target_os",
    "target_family",
    "target_env",
    "target_vendor",
];

pub fn check_manifest(member: &Member, findings: &mut Vec<Finding>) {
    let holds_allowed_folder = ALLOWED_FOLDERS
        .iter()
        .any(|allowed| Path::new(allowed).starts_with(&member.folder));
    if holds_allowed_folder || !is_in_any(&member.folder, &DRIVER_CRATES) {
        return;
    }
    for dependency in &member.dependencies {
        let platform = dependency.platform.as_deref();
        let what = if dependency.package == "libc" {
            "`libc`"
        } else if platform.is_some_and(platform_names_system) {
            "this dependency's `target`"
        } else {
            continue;
        };
        findings.push(finding(&member.manifest, dependency.line, what));
    }
}

pub fn check_source(source: &Source, findings: &mut Vec<Finding>) {
    if is_in_any(&source.path, &DRIVER_CRATES) && !is_in_any(&source.path, &ALLOWED_FOLDERS) {
        check_tokens(&source.path, source.tokens.clone(), findings);
    }
}

fn is_in_any(path: &Path, folders: &[&str]) -> bool {
    folders.iter().any(|folder| path.starts_with(folder))
}

fn finding(file: &Path, line: usize, what: &str) -> Finding {
    let message = format!("{what} ties this to an operating system: move that part to runtime/");
    Finding::new(file, line, message)
}

fn check_tokens(file: &Path, stream: TokenStream, findings: &mut Vec<Finding>) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    for (index, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            check_tokens(file, group.stream(), findings);
        } else if let Some(what) = system_use(token, &tokens[index + 1..]) {
            findings.push(finding(file, token.span().start().line, what));
        }
    }
}

/// Names the use of the operating system that starts at `token`, if one does.
fn system_use(token: &TokenTree, rest: &[TokenTree]) -> Option<&'static str> {
    let is_cfg = is_word(token, "cfg") || is_word(token, "cfg_attr");
    if is_word(token, "libc") {
        Some("`libc`")
    } else if is_word(token, "std") && continues_with_os(rest) {
        Some("`std::os`")
    } else if is_cfg && arguments_name_system(rest) {
        Some("this `cfg`")
    } else {
        None
    }
}

/// Whether `tokens` start with `::os` or `::{.., os, ..}`.
fn continues_with_os(tokens: &[TokenTree]) -> bool {
    match after_separator(tokens) {
        Some([TokenTree::Group(list), ..]) => has_any_name(list.stream(), &["os"]),
        Some([next, ..]) => is_word(next, "os"),
        _ => false,
    }
}

/// `tokens` follow the name of a `cfg` attribute or macro.
fn arguments_name_system(tokens: &[TokenTree]) -> bool {
    match tokens.iter().find(|token| !is_punctuation(token, '!')) {
        Some(TokenTree::Group(arguments)) => has_any_name(arguments.stream(), &CFG_WORDS),
        _ => false,
    }
}

/// A platform that is not a `cfg(..)` is a whole target, which includes the system.
fn platform_names_system(platform: &str) -> bool {
    match platform.strip_prefix("cfg").map(str::parse) {
        Some(Ok(condition)) => has_any_name(condition, &CFG_WORDS),
        _ => true,
    }
}

fn has_any_name(stream: TokenStream, names: &[&str]) -> bool {
    let is_listed = |path: &Vec<syn::Ident>| names.iter().any(|name| path[0] == name);
    tokens::paths(stream).iter().any(is_listed)
}

//! Finds closures that change an argument which they take by value. rustc may miscompile their calls, as
//! `xtask/tests/compiler_fault.rs` shows.
//!
//! A closure that hands its argument on to a function which changes it is hit too, but syntax cannot tell that.

use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Pat, Type};

use super::sources::Source;
use super::{Finding, tokens};

/// Types that are passed in a register, where the fault cannot reach them.
const SCALARS: [&str; 14] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64",
    "usize",
];

const MESSAGE: &str = "rustc may miscompile a closure with a `mut` parameter: \
    take a reference and copy from it, or write a `fn`; if it is a number, write its type";

pub fn check(source: &Source, findings: &mut Vec<Finding>) {
    let mut search = Search {
        file: &source.path,
        findings,
    };
    search.visit_file(&source.syntax);
}

struct Search<'a> {
    file: &'a Path,
    findings: &'a mut Vec<Finding>,
}

impl Visit<'_> for Search<'_> {
    fn visit_expr_closure(&mut self, closure: &syn::ExprClosure) {
        if closure.inputs.iter().any(is_dangerous) {
            let line = closure.or1_token.span.start().line;
            self.findings.push(Finding::new(self.file, line, MESSAGE));
        }
        visit::visit_expr_closure(self, closure);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        tokens::visit_as_code(self, call.tokens.clone());
    }
}

/// A binding inside a pattern is a copy of its part, so only that of a whole parameter counts.
fn is_dangerous(parameter: &Pat) -> bool {
    match parameter {
        Pat::Ident(binding) => binding.mutability.is_some(),
        Pat::Type(typed) => is_dangerous(&typed.pat) && !fits_registers(&typed.ty),
        _ => false,
    }
}

fn fits_registers(ty: &Type) -> bool {
    match ty {
        Type::Reference(_) | Type::Ptr(_) => true,
        Type::Path(named) => SCALARS.iter().any(|scalar| named.path.is_ident(scalar)),
        _ => false,
    }
}

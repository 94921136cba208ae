//! Finds statements that are folded into tuples.

use std::path::Path;

use proc_macro2::Span;
use syn::visit::{self, Visit};
use syn::{Expr, Pat};

use super::sources::Source;
use super::{Finding, tokens};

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

impl Search<'_> {
    fn report(&mut self, span: Span, message: &str) {
        let finding = Finding::new(self.file, span.start().line, message);
        self.findings.push(finding);
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_local(&mut self, local: &syn::Local) {
        // With an `else`, the tuple tests several values at once, as that of a `match` does.
        if let Some(initialiser) = &local.init
            && initialiser.diverge.is_none()
            && is_tuple_pattern(&local.pat)
            && is_tuple(&initialiser.expr)
        {
            let message = "`let (a, b) = (x, y)` folds statements: write one `let` for each name";
            self.report(local.let_token.span, message);
        }
        visit::visit_local(self, local);
    }

    fn visit_expr_assign(&mut self, assignment: &syn::ExprAssign) {
        if is_tuple(&assignment.left) && is_tuple(&assignment.right) {
            let message = "`(a, b) = (x, y)` folds statements: assign one at a time, or use `swap`";
            self.report(assignment.eq_token.span, message);
        }
        visit::visit_expr_assign(self, assignment);
    }

    fn visit_expr_field(&mut self, field: &syn::ExprField) {
        if is_tuple(&field.base) {
            let message = "`(effect, value).1` folds statements: write the effect, then the value";
            self.report(field.dot_token.span, message);
        }
        visit::visit_expr_field(self, field);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        tokens::visit_as_code(self, call.tokens.clone());
    }
}

fn is_tuple(expression: &Expr) -> bool {
    match expression {
        Expr::Tuple(_) => true,
        Expr::Paren(inner) => is_tuple(&inner.expr),
        _ => false,
    }
}

fn is_tuple_pattern(pattern: &Pat) -> bool {
    match pattern {
        Pat::Tuple(_) => true,
        Pat::Type(typed) => is_tuple_pattern(&typed.pat),
        _ => false,
    }
}

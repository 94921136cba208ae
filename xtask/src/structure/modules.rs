//! One crate's modules, the names that each binds and the paths that each mentions.

mod reader;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

pub use reader::read;

/// An index into [`Tree::scopes`].
pub type ScopeId = usize;

/// The crate's root module.
pub const ROOT: ScopeId = 0;

#[derive(Default)]
pub struct Tree {
    pub scopes: Vec<Scope>,
    pub mentions: Vec<Mention>,
}

/// A module, a function or a block.
#[derive(Default)]
pub struct Scope {
    /// The scope that it is written in.
    pub outer: Option<ScopeId>,
    /// Only a module has one.
    pub module_name: Option<String>,
    pub bindings: HashMap<String, Vec<Binding>>,
    pub globs: Vec<Glob>,
    /// The words in its calls of macros outside functions, any of which the macro may define.
    pub macro_words: HashSet<String>,
}

pub struct Binding {
    pub meaning: Meaning,
    /// Whether it has any form of `pub`.
    pub is_public: bool,
}

pub enum Meaning {
    Module(ScopeId),
    /// Anything else, with the module that defines it.
    Item(ScopeId),
    /// Whatever this path means in the binding's scope.
    Import(Vec<String>),
}

/// `use path::*`.
pub struct Glob {
    pub path: Vec<String>,
    pub is_public: bool,
}

/// A path in a `use`, in code or among a macro's tokens.
pub struct Mention {
    pub scope: ScopeId,
    pub path: Vec<String>,
    /// Only the path of a `use` can end at a module.
    pub is_use: bool,
    pub file: PathBuf,
    pub line: usize,
}

impl Tree {
    /// The modules around `scope` from the root down, ending with `scope` if it is one.
    pub fn lineage(&self, scope: ScopeId) -> Vec<ScopeId> {
        let mut modules: Vec<ScopeId> = self.modules_outwards(scope).collect();
        modules.reverse();
        modules
    }

    /// `scope` if it is a module, or else the module that it is written in.
    pub fn module_of(&self, scope: ScopeId) -> ScopeId {
        self.modules_outwards(scope).next().unwrap_or(ROOT)
    }

    pub fn parent_of(&self, module: ScopeId) -> Option<ScopeId> {
        self.modules_outwards(module).nth(1)
    }

    pub fn is_within(&self, scope: ScopeId, module: ScopeId) -> bool {
        self.modules_outwards(scope).any(|outer| outer == module)
    }

    pub fn name_of(&self, module: ScopeId) -> &str {
        let name = self.scopes[module].module_name.as_deref();
        name.unwrap_or_default()
    }

    fn modules_outwards(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&inner| self.scopes[inner].outer)
            .filter(|&scope| self.scopes[scope].module_name.is_some())
    }
}

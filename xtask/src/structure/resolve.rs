//! Follows a path through imports, renames and globs to the module that defines what it names.
//!
//! This is less than rustc does. It expands no macro and knows no types, so a call of a method is no import.
//! In place of Rust's three namespaces it tells only modules from everything else.

use super::modules::{Meaning, Mention, ROOT, ScopeId, Tree};

/// The modules that define what `mention` names, where that is in this crate.
/// There can be two, since one `use` imports both a module and a function of the same name.
pub fn definers(tree: &Tree, mention: &Mention) -> Vec<ScopeId> {
    let mut resolver = Resolver {
        tree,
        pending: Vec::new(),
    };
    let item = resolver.path(mention.scope, &mention.path, Kind::Item);
    let mut found = Vec::from_iter(item);
    if mention.is_use {
        found.extend(resolver.path(mention.scope, &mention.path, Kind::Module));
    }
    found
}

/// What is looked for. The answer is the module itself for `Module`, and the defining module for `Item`.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Module,
    Item,
}

#[derive(Clone, Copy, PartialEq)]
struct Query<'a> {
    scope: ScopeId,
    name: &'a str,
    kind: Kind,
}

struct Resolver<'a> {
    tree: &'a Tree,
    /// The look-ups under way. Globs and imports can lead back to one of them.
    pending: Vec<Query<'a>>,
}

impl<'a> Resolver<'a> {
    /// Resolves `path` as it is written in `scope`.
    fn path(&mut self, scope: ScopeId, path: &'a [String], kind: Kind) -> Option<ScopeId> {
        let (name, prefix) = path.split_last()?;
        if prefix.is_empty() {
            return self.first_segment(Query { scope, name, kind });
        }
        let Some(module) = self.path(scope, prefix, Kind::Module) else {
            // A variant or an associated item counts as its type does.
            return match kind {
                Kind::Item => self.path(scope, prefix, Kind::Item),
                Kind::Module => None,
            };
        };
        let query = Query {
            scope: module,
            name,
            kind,
        };
        if name == "super" {
            return self.first_segment(query);
        }
        let found = self.member(query, scope);
        if found.is_some() || kind == Kind::Module {
            return found;
        }
        let is_module = self.path(scope, path, Kind::Module).is_some();
        if is_module {
            return None;
        }
        // What is left comes from a macro or from another crate, and counts as `module`'s for want of better.
        let maker = self.made_by_macro(module, name, &mut Vec::new());
        Some(maker.unwrap_or(module))
    }

    /// Looks outwards through blocks and functions, as far as the module.
    fn first_segment(&mut self, query: Query<'a>) -> Option<ScopeId> {
        let module = self.tree.module_of(query.scope);
        match (query.name, query.kind) {
            ("crate" | "self" | "super", Kind::Item) => return None,
            ("crate", Kind::Module) => return Some(ROOT),
            ("self", Kind::Module) => return Some(module),
            ("super", Kind::Module) => return self.tree.parent_of(module),
            _ => {}
        }
        let mut scope = query.scope;
        loop {
            let found = self.member(Query { scope, ..query }, scope);
            if found.is_some() || scope == module {
                return found;
            }
            scope = self.tree.scopes[scope].outer?;
        }
    }

    /// Looks in one scope, at what can be seen of it from `viewer`.
    fn member(&mut self, query: Query<'a>, viewer: ScopeId) -> Option<ScopeId> {
        if self.pending.contains(&query) {
            return None;
        }
        let module = self.tree.module_of(query.scope);
        let sees_private = self.tree.is_within(viewer, module);
        self.pending.push(query);
        let mut found = self.bound(query, sees_private);
        if found.is_none() && !self.hides_globs(query) {
            found = self.through_globs(query, sees_private);
        }
        self.pending.pop();
        found
    }

    fn bound(&mut self, query: Query<'a>, sees_private: bool) -> Option<ScopeId> {
        let bindings = self.tree.scopes[query.scope].bindings.get(query.name)?;
        for binding in bindings {
            if !binding.is_public && !sees_private {
                continue;
            }
            let found = match (&binding.meaning, query.kind) {
                (Meaning::Module(module), Kind::Module) => Some(*module),
                (Meaning::Item(definer), Kind::Item) => Some(*definer),
                (Meaning::Import(path), _) => self.imported(query, path),
                _ => None,
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// Resolves the `path` of the import that binds `query`'s name.
    fn imported(&mut self, query: Query<'a>, path: &'a [String]) -> Option<ScopeId> {
        // `pub(crate) use name;` is how a `macro_rules!` beside it gets a path.
        if path == [query.name] && query.kind == Kind::Item {
            return Some(self.tree.module_of(query.scope));
        }
        self.path(query.scope, path, query.kind)
    }

    /// Whether the scope imports the name from another crate, which no glob can then override.
    fn hides_globs(&mut self, query: Query<'a>) -> bool {
        let Some(bindings) = self.tree.scopes[query.scope].bindings.get(query.name) else {
            return false;
        };
        bindings.iter().any(|binding| match &binding.meaning {
            Meaning::Import(path) => self.path(query.scope, &path[..1], Kind::Module).is_none(),
            _ => false,
        })
    }

    fn through_globs(&mut self, query: Query<'a>, sees_private: bool) -> Option<ScopeId> {
        for scope in self.glob_sources(query.scope, sees_private) {
            let found = self.member(Query { scope, ..query }, query.scope);
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// The modules of this crate that `scope` has a glob of.
    fn glob_sources(&mut self, scope: ScopeId, sees_private: bool) -> Vec<ScopeId> {
        // Marks the globs as being resolved, so that their own paths are not looked for in them.
        let marker = Query {
            scope,
            name: "*",
            kind: Kind::Module,
        };
        let mut sources = Vec::new();
        if self.pending.contains(&marker) {
            return sources;
        }
        self.pending.push(marker);
        for glob in &self.tree.scopes[scope].globs {
            if glob.is_public || sees_private {
                sources.extend(self.path(scope, &glob.path, Kind::Module));
            }
        }
        self.pending.pop();
        sources
    }

    /// Guesses where a macro defines `name`, which `module` offers though no item has that name.
    fn made_by_macro(
        &mut self,
        module: ScopeId,
        name: &str,
        visited: &mut Vec<ScopeId>,
    ) -> Option<ScopeId> {
        let scope = &self.tree.scopes[module];
        if visited.contains(&module) || scope.bindings.contains_key(name) {
            return None;
        }
        visited.push(module);
        if scope.macro_words.contains(name) {
            return Some(module);
        }
        let sources = self.glob_sources(module, true);
        sources
            .into_iter()
            .find_map(|source| self.made_by_macro(source, name, visited))
    }
}

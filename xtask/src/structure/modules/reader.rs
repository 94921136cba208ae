//! Builds a crate's [`Tree`] from its syntax, leaving out what is under `#[cfg(test)]`.

use std::mem::replace;
use std::path::{Path, PathBuf};

use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Ident, Item, UseTree, Visibility};

use super::{Binding, Glob, Meaning, Mention, ROOT, Scope, ScopeId, Tree};
use crate::structure::sources::Sources;
use crate::structure::{Finding, tokens};

pub fn read(sources: &Sources, crate_root: &Path, findings: &mut Vec<Finding>) -> Tree {
    let mut reader = Reader {
        sources,
        findings,
        tree: Tree::default(),
        scope: ROOT,
        place: Place::owning_its_folder(crate_root),
        open_files: vec![crate_root.to_owned()],
    };
    reader.tree.scopes.push(Scope {
        module_name: Some("crate".to_owned()),
        ..Scope::default()
    });
    if let Some(source) = sources.get(crate_root) {
        reader.visit_file(&source.syntax);
    }
    reader.tree
}

/// Where a module's text and its children's files lie.
struct Place {
    file: PathBuf,
    /// Where `mod name;` looks.
    child_folder: PathBuf,
    /// What `#[path]` is relative to.
    path_folder: PathBuf,
}

impl Place {
    /// A crate's root, a `mod.rs`, or a file named by `#[path]`: its children lie beside it.
    fn owning_its_folder(file: &Path) -> Self {
        let folder = file.parent().unwrap_or(Path::new(""));
        Self::with_folder(file, folder)
    }

    fn with_folder(file: &Path, folder: &Path) -> Self {
        Self {
            file: file.to_owned(),
            child_folder: folder.to_owned(),
            path_folder: folder.to_owned(),
        }
    }

    fn of_child(&self, module: &syn::ItemMod, sources: &Sources) -> Self {
        let explicit = path_attribute(&module.attrs).map(|path| self.path_folder.join(path));
        let folder = self.child_folder.join(name_of(&module.ident));
        if module.content.is_some() {
            return Self::with_folder(&self.file, &explicit.unwrap_or(folder));
        }
        if let Some(file) = explicit {
            return Self::owning_its_folder(&file);
        }
        let file = folder.with_extension("rs");
        if sources.get(&file).is_none() {
            return Self::owning_its_folder(&folder.join("mod.rs"));
        }
        Self {
            file,
            child_folder: folder,
            path_folder: self.child_folder.clone(),
        }
    }
}

struct Reader<'a> {
    sources: &'a Sources,
    findings: &'a mut Vec<Finding>,
    tree: Tree,
    scope: ScopeId,
    place: Place,
    /// The files of the modules being read, lest a `#[path]` lead back to one of them for ever.
    open_files: Vec<PathBuf>,
}

impl Reader<'_> {
    /// Runs `read` in a new scope inside the present one, and returns that scope.
    fn nested(&mut self, module_name: Option<String>, read: impl FnOnce(&mut Self)) -> ScopeId {
        let outer = self.scope;
        let inner = self.tree.scopes.len();
        self.tree.scopes.push(Scope {
            outer: Some(outer),
            module_name,
            ..Scope::default()
        });
        self.scope = inner;
        read(self);
        self.scope = outer;
        inner
    }

    fn bind(&mut self, scope: ScopeId, name: &Ident, meaning: Meaning, is_public: bool) {
        let bindings = &mut self.tree.scopes[scope].bindings;
        let binding = Binding { meaning, is_public };
        bindings.entry(name_of(name)).or_default().push(binding);
    }

    fn define(&mut self, name: &Ident, is_public: bool) {
        let module = self.tree.module_of(self.scope);
        self.bind(self.scope, name, Meaning::Item(module), is_public);
    }

    fn mention(&mut self, path: &[Ident], is_use: bool) {
        let Some(last) = path.last() else {
            return;
        };
        self.tree.mentions.push(Mention {
            scope: self.scope,
            path: names_of(path),
            is_use,
            file: self.place.file.clone(),
            line: last.span().start().line,
        });
    }

    fn read_module(&mut self, module: &syn::ItemMod) {
        let place = self.place.of_child(module, self.sources);
        let source = self.sources.get(&place.file);
        let is_new = |path: &PathBuf| module.content.is_some() || !self.open_files.contains(path);
        let Some(source) = source.filter(|source| is_new(&source.path)) else {
            let line = module.ident.span().start().line;
            let message = "this module's file is missing, does not parse or holds itself: mend it";
            let finding = Finding::new(&self.place.file, line, message);
            self.findings.push(finding);
            return;
        };
        let items = match &module.content {
            Some((_braces, items)) => items,
            None => &source.syntax.items,
        };

        let outer_place = replace(&mut self.place, place);
        self.place.file.clone_from(&source.path);
        self.open_files.push(source.path.clone());
        let scope = self.nested(Some(name_of(&module.ident)), |reader| {
            for item in items {
                reader.visit_item(item);
            }
        });
        self.open_files.pop();
        self.place = outer_place;

        let meaning = Meaning::Module(scope);
        self.bind(self.scope, &module.ident, meaning, is_public(&module.vis));
    }

    fn read_use(&mut self, prefix: &[Ident], tree: &UseTree, is_public: bool) {
        let extended = |name: &Ident| {
            let mut path = prefix.to_vec();
            // `a::{self}` means `a`.
            if name != "self" || prefix.is_empty() {
                path.push(name.clone());
            }
            path
        };
        match tree {
            UseTree::Path(step) => self.read_use(&extended(&step.ident), &step.tree, is_public),
            UseTree::Group(group) => {
                for member in &group.items {
                    self.read_use(prefix, member, is_public);
                }
            }
            UseTree::Name(leaf) => {
                let path = extended(&leaf.ident);
                self.import(&path, &path[path.len() - 1], is_public);
            }
            UseTree::Rename(leaf) => self.import(&extended(&leaf.ident), &leaf.rename, is_public),
            UseTree::Glob(_) => {
                self.mention(prefix, true);
                let path = names_of(prefix);
                let globs = &mut self.tree.scopes[self.scope].globs;
                globs.push(Glob { path, is_public });
            }
        }
    }

    fn import(&mut self, path: &[Ident], name: &Ident, is_public: bool) {
        self.mention(path, true);
        self.bind(self.scope, name, Meaning::Import(names_of(path)), is_public);
    }

    fn read_macro_item(&mut self, item: &syn::ItemMacro) {
        if let Some(name) = &item.ident {
            self.define(name, false);
            if find_attribute(&item.attrs, "macro_export").is_some() {
                let module = self.tree.module_of(self.scope);
                self.bind(ROOT, name, Meaning::Item(module), true);
            }
        } else {
            let words = &mut self.tree.scopes[self.scope].macro_words;
            for path in tokens::paths(item.mac.tokens.clone()) {
                words.insert(name_of(&path[0]));
            }
        }
        self.visit_macro(&item.mac);
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item(&mut self, item: &Item) {
        let header = Header::of(item);
        if is_for_tests(header.attributes) {
            return;
        }
        if let Some(name) = header.name {
            self.define(name, header.is_public);
        }
        match item {
            Item::Mod(module) => self.read_module(module),
            Item::Use(import) if import.leading_colon.is_some() => {}
            Item::Use(import) => self.read_use(&[], &import.tree, is_public(&import.vis)),
            Item::Macro(item) => self.read_macro_item(item),
            _ => {
                self.nested(None, |reader| visit::visit_item(reader, item));
            }
        }
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        if !is_for_tests(&function.attrs) {
            self.nested(None, |reader| visit::visit_impl_item_fn(reader, function));
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.nested(None, |reader| visit::visit_block(reader, block));
    }

    /// A variable hides what a glob brings in under its name. A name with a capital is a constant.
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        if name_of(&pattern.ident).starts_with(char::is_uppercase) {
            self.mention(std::slice::from_ref(&pattern.ident), false);
        } else {
            self.define(&pattern.ident, false);
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_type_param(&mut self, parameter: &syn::TypeParam) {
        self.define(&parameter.ident, false);
        visit::visit_type_param(self, parameter);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            let segments = path.segments.iter();
            let names: Vec<Ident> = segments.map(|segment| segment.ident.clone()).collect();
            self.mention(&names, false);
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        for path in tokens::paths(call.tokens.clone()) {
            self.mention(&path, false);
        }
    }

    /// The paths of attributes name nothing in the crate.
    fn visit_attribute(&mut self, _: &Attribute) {}
}

/// What most kinds of item start with.
#[derive(Default)]
struct Header<'a> {
    attributes: &'a [Attribute],
    /// `None` for a module, an import or a macro too, which bind their names in their own ways.
    name: Option<&'a Ident>,
    is_public: bool,
}

impl<'a> Header<'a> {
    fn of(item: &'a Item) -> Self {
        let named = |attributes: &'a [Attribute], visibility, name| Self {
            attributes,
            name: Some(name),
            is_public: is_public(visibility),
        };
        let unnamed = |attributes: &'a [Attribute]| Self {
            attributes,
            ..Self::default()
        };
        match item {
            Item::Const(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Enum(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Fn(item) => named(&item.attrs, &item.vis, &item.sig.ident),
            Item::Static(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Struct(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Trait(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Type(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Union(item) => named(&item.attrs, &item.vis, &item.ident),
            Item::Impl(item) => unnamed(&item.attrs),
            Item::Macro(item) => unnamed(&item.attrs),
            Item::Mod(item) => unnamed(&item.attrs),
            Item::Use(item) => unnamed(&item.attrs),
            _ => Self::default(),
        }
    }
}

fn name_of(ident: &Ident) -> String {
    ident.unraw().to_string()
}

fn names_of(path: &[Ident]) -> Vec<String> {
    path.iter().map(name_of).collect()
}

fn is_public(visibility: &Visibility) -> bool {
    !matches!(visibility, Visibility::Inherited)
}

fn find_attribute<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    let has_name = |attribute: &&Attribute| attribute.path().is_ident(name);
    attributes.iter().find(has_name)
}

fn path_attribute(attributes: &[Attribute]) -> Option<String> {
    let attribute = find_attribute(attributes, "path")?;
    let value = &attribute.meta.require_name_value().ok()?.value;
    if let syn::Expr::Lit(literal) = value
        && let syn::Lit::Str(path) = &literal.lit
    {
        return Some(path.value());
    }
    None
}

/// Whether there is a `#[cfg(test)]` or a `#[cfg(all(test, ..))]`.
fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        let Ok(list) = attribute.meta.require_list() else {
            return false;
        };
        let condition = list.tokens.to_string().replace(' ', "");
        list.path.is_ident("cfg") && (condition == "test" || condition.starts_with("all(test,"))
    })
}

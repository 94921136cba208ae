//! What the profile and the compiler's messages call a routine.

use std::sync::Arc;

use scoria_runtime::Mutex;

/// The names of the pipelines that share a program. They may be given at any time.
#[derive(Default)]
pub struct Label(Mutex<Names>);

#[derive(Default)]
struct Names {
    fallback: String,
    given: Option<String>,
    is_shared: bool,
}

impl Label {
    /// The name to use if the application gives none.
    pub fn suggest(&self, name: String) {
        self.0.lock().fallback = name;
    }

    pub fn give(&self, name: &str) {
        let mut names = self.0.lock();
        let first = names.given.get_or_insert_with(|| name.to_owned());
        names.is_shared |= first != name;
    }

    pub(super) fn text(&self) -> String {
        let names = self.0.lock();
        let name = names.given.as_ref().unwrap_or(&names.fallback);
        let others = if names.is_shared { " and others" } else { "" };
        name.replace(char::is_control, " ") + others
    }
}

/// A routine's purpose, and the program that it runs if it has one.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub(crate) stage: &'static str,
    pub(crate) label: Option<&'a Arc<Label>>,
}

impl From<&'static str> for Subject<'_> {
    fn from(stage: &'static str) -> Self {
        Subject { stage, label: None }
    }
}

//! What `camel organiser check` has found, as it prints it.

/// Counts the faults.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) faults: usize,
}

/// A server's or a host's words may be among them.
fn line(mark: &str, text: &str) {
    let text: String = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(1000).collect();
    let indent = format!("{mark:<7}");
    let options = textwrap::Options::new(110).initial_indent(&indent).subsequent_indent("       ");
    // An address stays whole.
    let options = options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation);
    println!("{}", textwrap::fill(&text, options));
}

impl Findings {
    pub(super) fn fine(&self, what: &str) {
        line("ok", what);
    }

    /// Something that keeps nobody out for certain.
    pub(super) fn note(&self, what: &str) {
        line("note", what);
    }

    /// `remedy` begins with who must act.
    pub(super) fn fault(&mut self, what: &str, remedy: &str) {
        self.faults += 1;
        line("WRONG", what);
        line("", remedy);
    }
}

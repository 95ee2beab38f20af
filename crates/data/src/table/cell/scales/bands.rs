//! Steps of a scale that are amounts: "Under $10,000", "6-12 months", "Twice a week".

use super::grades::{lists, look_up};
use crate::table::cell::durations;

const DAY: f64 = 1440.0;
const PERIODS: [(f64, &str); 3] = [
    (7.0 * DAY, "week weeks wk woche wochen semaine* semana* settiman* weken"),
    (30.4 * DAY, "month months mo monat monate monaten mois mes meses mês mese mesi maand maanden"),
    (365.0 * DAY, "year years yr yrs jahr jahre jahren an ans année* año* ano anos anno anni jaar"),
];
const RATES: [(f64, &str); 6] = [
    (60.0, "hourly"),
    (DAY, "daily everyday täglich quotidien* diari*"),
    (7.0 * DAY, "weekly wöchentlich hebdomadaire* semanal*"),
    (14.0 * DAY, "fortnightly biweekly"),
    (30.4 * DAY, "monthly monatlich mensuel* mensual*"),
    (365.0 * DAY, "yearly annually jährlich annuel* anual*"),
];
const COUNTS: [(f64, &str); 8] = [
    (0.0, "zero"),
    (0.5, "half"),
    (1.0, "one once einmal une una un ein eine einem"),
    (2.0, "two twice couple zweimal deux dos zwei"),
    (3.0, "three few several multiple mehrmals plusieurs quelques varias trois tres drei"),
    (4.0, "four"),
    (5.0, "five"),
    (10.0, "ten"),
];
const FACTORS: [(f64, &str); 4] =
    [(1e3, "k thousand tsd km kg"), (1609.0, "mile miles"), (1.0, "metres meters g"), (1e6, "million millions mio")];
const BELOW: &str = "< ≤ under less fewer below up before younger almost nearly unter weniger bis moins jusqu'à menos hasta meno minder 未満 以下 미만";
const ABOVE: &str = "> ≥ + over more above after older über mehr plus más mais più meer 以上 이상";
const PER: &str = "/ per a an each every pro im am par al por";

#[derive(Clone, Copy)]
enum Token<'a> {
    Number(f64),
    Word(&'a str),
}

/// The number that starts `text`, and its length. A mark before three digits groups them.
fn number(text: &str) -> (f64, usize) {
    let run = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (mut digits, mut end) = (text[..run(text)].to_owned(), run(text));
    while let Some(rest) = text[end..].strip_prefix([',', '.', ' ', '\'']).filter(|rest| run(rest) > 0) {
        let is_group = (run(rest) == 3 || (run(rest) == 2 && rest[2..].starts_with(','))) && digits != "0";
        if !is_group && text[end..].starts_with([' ', '\'']) {
            break;
        }
        digits += if is_group { "" } else { "." };
        digits += &rest[..run(rest)];
        end += 1 + run(rest);
    }
    (digits.parse().unwrap_or(0.0), end)
}

fn tokens(folded: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut rest) = (Vec::new(), folded);
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphabetic() && c != '\'').unwrap_or(rest.len()).max(first.len_utf8());
        let is_negative = first == '-'
            && !folded[..folded.len() - rest.len()].ends_with(char::is_alphabetic)
            && !tokens.iter().any(|token| matches!(token, Token::Number(_)));
        let (value, length) = number(&rest[usize::from(is_negative)..]);
        match length {
            0 => tokens.extend((first != ' ').then_some(Token::Word(&rest[..word]))),
            _ => tokens.push(Token::Number(if is_negative { -value } else { value })),
        }
        rest = &rest[if length == 0 { word } else { length + usize::from(is_negative) }..];
    }
    tokens
}

/// Where a band begins.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub(super) amount: f64,
    /// What that counts, in minutes or in times a minute, if it says.
    pub(super) unit: Option<f64>,
    /// −1 if it lies below that amount, and 1 if above.
    pub(super) side: f64,
}

pub(super) fn parse(folded: &str) -> Option<Band> {
    let (tokens, period) = (tokens(folded), |word: &str| {
        look_up(&PERIODS, word).or_else(|| durations::unit(word).filter(|_| word.len() > 1 || word == "h"))
    });
    let is_rate = tokens.iter().any(|token| matches!(token, Token::Word(word) if period(word).is_some()));
    // Beside a currency an m is millions, and otherwise metres.
    let is_money = folded.contains(['$', '€', '£', '¥', '₹']);
    let factor = |word: &str| look_up(&FACTORS, word).or((word == "m").then_some(if is_money { 1e6 } else { 1.0 }));
    if let Some(days) =
        [("today", 0.5), ("yesterday", 1.5)].iter().find_map(|&(word, days)| (folded == word).then_some(days))
    {
        return Some(Band { amount: days, unit: Some(DAY), side: 0.0 });
    }
    let has = |words: &str| tokens.iter().any(|token| matches!(token, Token::Word(word) if lists(words, word)));
    let (mut amount, mut last, mut unit, mut every, mut is_scaled) = (None, 0.0, None, None, false);
    for (place, &token) in tokens.iter().enumerate() {
        let before = |back: usize, words: &str| matches!(place.checked_sub(back).map(|at| tokens[at]), Some(Token::Word(word)) if lists(words, word));
        match token {
            Token::Number(value) if !before(1, "every alle") => (amount, last) = (amount.or(Some(value)), value),
            Token::Number(value) => last = value,
            Token::Word(half @ ("am" | "pm"))
                if amount.is_some() && !is_rate && !std::mem::replace(&mut is_scaled, true) =>
            {
                amount = amount.map(|hour| {
                    hour % 12.0
                        + if half == "pm" && (hour <= last && last != 12.0 || hour == last) { 12.0 } else { 0.0 }
                });
            }
            Token::Word(word) => match (factor(word), period(word).filter(|_| place > 0)) {
                // In "10-20k" the k is for both, and in "500-1k" it is not.
                (Some(factor), _) if !std::mem::replace(&mut is_scaled, true) => {
                    amount = amount.map(|low| if low <= last { low * factor } else { low })
                }
                (_, Some(minutes)) if before(2, "every alle") => every = Some(minutes * last.max(2.0)),
                (_, Some(minutes))
                    if before(1, "every each jeden chaque cada")
                        || (amount.is_some() && before(1, PER) && !before(2, "half")) =>
                {
                    every = Some(minutes)
                }
                (_, Some(minutes)) if word != "an" || amount.is_some() => unit = unit.or(Some(minutes)),
                _ => (amount, every) = (amount.or(look_up(&COUNTS, word)), every.or(look_up(&RATES, word))),
            },
        }
    }
    // "3 days a week" is three times a week.
    let unit = every.map(|every| unit.filter(|&unit| unit < DAY).unwrap_or(1.0) / every).or(unit);
    let is_range = tokens.iter().filter(|token| matches!(token, Token::Number(_))).count() > 1;
    let side = f64::from(has(ABOVE)) - f64::from(has(BELOW) && !is_range) + 0.5 * f64::from(is_range);
    Some(Band { amount: amount.or(unit.map(|_| 1.0))?, unit, side })
}
